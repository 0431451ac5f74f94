#!lua flags=no-writes

if not owns_dataset(args.owner, args.id) then
  return redis.error_reply('REFUSED dataset_not_found')
end
return describe_dataset(args.id)
