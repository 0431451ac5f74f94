#!lua flags=allow-oom
-- Adopt a staged bundle as a model. A repeat with the same `key` gets the first one's model.

local DAY = 24 * 3600 * 1000
local idempotency = args.key and key('idempotency', args.owner, 'model', args.key)
local earlier = idempotency and call('GET', idempotency)
if earlier and owns_model(earlier) then
  drop_bundle(args.id)
  return describe_model(earlier)
end

local refusal = lack_of_room(0)
if call('ZCARD', model_index()) >= args.max_models then
  refusal = redis.error_reply('REFUSED too_many_models')
elseif not is_whole(args.id) then
  refusal = redis.error_reply('REFUSED store_unavailable')
end
if refusal then
  drop_bundle(args.id)
  return refusal
end

call('HSET', key('bundle', args.id), 'created', now)
call('PERSIST', key('bundle', args.id))
call('ZADD', model_index(), now_us, args.id)
if idempotency then
  call('SET', idempotency, args.id, 'PX', DAY)
end
return describe_model(args.id)
