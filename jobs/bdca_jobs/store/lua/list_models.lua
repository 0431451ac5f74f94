#!lua flags=no-writes

local ids, cursor = newest({ key('index', 'models', args.owner) }, args.before, args.limit)
local models = {}
for i, id in ipairs(ids) do
  models[i] = describe_model(id)
end
return { models, cursor }
