#!lua flags=allow-oom
-- Adopt a staged bundle as a model, and return the model's id, or nil if its owner has too many.
-- A model is a bundle without an expiry, and belongs to the owner whose index lists it.

local DAY = 24 * 3600 * 1000
local index = key('index', 'models', args.owner)
local idempotency = args.key and key('idempotency', args.owner, 'model', args.key)
local earlier = idempotency and call('GET', idempotency)
if earlier and call('ZSCORE', index, earlier) then
  drop_bundle(args.id)
  return earlier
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
if idempotency then
  call('SET', idempotency, args.id, 'PX', DAY)
end
return args.id
