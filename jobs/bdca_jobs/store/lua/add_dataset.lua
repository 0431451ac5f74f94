#!lua flags=allow-oom
-- Adopt a staged bundle as a data set that its owner can list and name in jobs.

local earlier, mismatch = made_earlier('dataset')
if earlier then
  drop_bundle(args.id)
  return mismatch or describe_dataset(earlier)
end

local refusal = check_room(0)
if refusal or not is_whole(args.id) then
  drop_bundle(args.id)
  return refusal or redis.error_reply('REFUSED store_unavailable')
end
call('HSET', key('bundle', args.id), 'owner', args.owner, 'created', now)
call('ZADD', key('index', 'datasets', args.owner), now_us, args.id)
remember_key('dataset', args.id)
hold(args.id, 'owner', now + args.retention)
return describe_dataset(args.id)
