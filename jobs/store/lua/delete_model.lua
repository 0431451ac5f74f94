#!lua flags=allow-oom

if not owns_model(args.id) then
  return redis.error_reply('REFUSED model_not_found')
end
call('ZREM', model_index(), args.id)
drop_bundle(args.id)
