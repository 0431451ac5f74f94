#!lua flags=no-writes

if not owns_model(args.id) then
  return redis.error_reply('REFUSED model_not_found')
end
return describe_model(args.id)
