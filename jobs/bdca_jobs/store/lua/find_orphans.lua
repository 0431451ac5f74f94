#!lua flags=allow-oom
-- Those of the given blobs that neither a draft nor a bundle names. Only a live draft can become
-- a bundle, so an orphan stays one. The script is not marked `no-writes`, so that a replica, whose
-- view may be stale, refuses to run it.
--
-- A process may remember the namespace of a database that this one has replaced, as when Redis
-- restarts without its files. This database knows nothing of those blobs, so none is an orphan.
local ours = call('GET', key('namespace'))
local orphans = {}
for _, blob in ipairs(args.blobs) do
  local namespace, id = string.match(blob, '(%x+)/(%x+)-')
  if namespace == ours and call('EXISTS', key('draft', blob)) == 0
    and call('HGET', key('bundle', id), 'blob') ~= blob then
    table.insert(orphans, blob)
  end
end
return orphans
