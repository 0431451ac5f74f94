#!lua flags=allow-oom
-- Looks at the next `limit` blobs of the register. Returns the last of them, unless that was all,
-- and those that neither a draft nor a bundle names. Only a live draft can become a bundle, so an
-- orphan stays one. The script is not marked `no-writes`, so that a replica, whose view may be
-- stale, refuses to run it.

local blobs = call('ZRANGE', key('blobs'), '(' .. args.after, '+', 'BYLEX', 'LIMIT', 0, args.limit)
local orphans = {}
for _, blob in ipairs(blobs) do
  if call('EXISTS', key('draft', blob)) == 0
    and call('HGET', key('bundle', string.match(blob, '/(%x+)-')), 'blob') ~= blob then
    table.insert(orphans, blob)
  end
end
return { blobs[args.limit] or false, orphans }
