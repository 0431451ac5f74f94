#!lua flags=allow-oom
-- The owner loses sight of the data set; jobs that hold it keep it.

if not owns_dataset(args.owner, args.id) then
  return redis.error_reply('REFUSED dataset_not_found')
end
remove_from_index(key('index', 'datasets', args.owner), args.id)
call('HDEL', key('bundle', args.id), 'owner')
pin_listing(args.owner, args.id, false)
let_go(args.id, 'owner')
