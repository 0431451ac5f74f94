#!lua flags=no-writes
-- Those of the given bundles that have expired or were deleted.

local gone = {}
for _, id in ipairs(args.ids) do
  if call('EXISTS', key('bundle', id)) == 0 then
    table.insert(gone, id)
  end
end
return gone
