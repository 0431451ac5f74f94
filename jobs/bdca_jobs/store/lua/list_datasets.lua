#!lua flags=no-writes

local ids, cursor = newest({ key('index', 'datasets', args.owner) }, args.before, args.limit)
local datasets = {}
for _, id in ipairs(ids) do
  if owns_dataset(args.owner, id) then
    table.insert(datasets, describe_dataset(id))
  end
end
return { datasets, cursor }
