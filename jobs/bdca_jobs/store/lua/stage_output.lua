#!lua flags=allow-oom
-- Write fields of a part's output, given after the first argument, even when memory is over its
-- limit. The bundle is named for the claim, so that writing it again takes no more room.

if call('HEXISTS', key('claims', args.id), args.token) == 1 then
  if args.is_first then
    drop_bundle(args.token)
  end
  write_packed(args.token, 2)
  call('EXPIRE', key('bundle', args.token), args.seconds)
end
