#!lua flags=allow-oom
-- Those of the given blobs that neither a draft nor a bundle names. Only a live draft can become
-- a bundle, so an orphan stays one. The script is not marked `no-writes`, so that a replica, whose
-- view may be stale, refuses to run it.

local orphans = {}
for _, blob in ipairs(args.blobs) do
  local bundle = key('bundle', string.match(blob, '/(%x+)-'))
  if call('EXISTS', key('draft', blob)) == 0 and call('HGET', bundle, 'blob') ~= blob then
    table.insert(orphans, blob)
  end
end
return orphans
