#!lua flags=allow-oom
-- A draft that has lapsed stays lapsed: the collector may already be deleting its blob.

for _, blob in ipairs(args.blobs) do
  call('PEXPIRE', key('draft', blob), args.lasts)
end
