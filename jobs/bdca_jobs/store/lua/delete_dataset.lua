#!lua flags=allow-oom
-- The data set leaves its owner's listing at once, but stays for the jobs that still use it.

if not owns_dataset(args.owner, args.id) then
  return redis.error_reply('REFUSED dataset_not_found')
end
remove_from_index(key('index', 'datasets', args.owner), args.id)
call('HDEL', key('bundle', args.id), 'owner')
forget_key(key('bundle', args.id))
pin_index(args.owner, args.id, false)
release(args.id, 'owner')
