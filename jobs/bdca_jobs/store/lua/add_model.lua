#!lua flags=allow-oom
-- Adopt a staged bundle as a model, and return the model's id, or nil if its owner has too many.
-- A model is a bundle without an expiry, and belongs to the owner whose index lists it.

local index = key('index', 'models', args.owner)
local earlier, mismatch = made_earlier('model')
-- Format 2 named a model's key by a digest of the key and the model together.
earlier = earlier or args.former and call('GET', key('idempotency', args.owner, 'model', args.former))
if earlier and call('ZSCORE', index, earlier) then
  drop_bundle(args.id)
  return mismatch or earlier
end

if call('ZCARD', index) >= args.max_models then
  drop_bundle(args.id)
  return nil
end
local refusal = check_room(0)
if refusal or not is_whole(args.id) then
  drop_bundle(args.id)
  return refusal or redis.error_reply('REFUSED store_unavailable')
end

call('HSET', key('bundle', args.id), 'created', now)
call('PERSIST', key('bundle', args.id))
call('ZADD', index, now_us, args.id)
remember_key('model', args.id)
return args.id
