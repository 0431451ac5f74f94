#!lua flags=allow-oom
-- Turn a draft whose blob is durable into a staged bundle. The bundle's fields follow the first
-- argument. A part's output, which comes with `job`, is staged only while its claim holds.

if call('DEL', key('draft', args.blob)) == 0 then
  -- The collector may have forgotten this blob before its last piece was written.
  register_blobs({ args.blob })
  return redis.error_reply('REFUSED store_unavailable')
end
if not args.job or call('HEXISTS', key('claims', args.job), args.id) == 1 then
  drop_bundle(args.id)
  call('HSET', key('bundle', args.id), unpack(ARGV, 2))
  call('PEXPIRE', key('bundle', args.id), args.lasts)
end
