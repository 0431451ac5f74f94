#!lua flags=allow-oom
-- Set a model's `name`, its `cluster_names` or both, each as JSON. They take the place of those in
-- its summary. Returns nil if the owner has no such model.

if not call('ZSCORE', key('index', 'models', args.owner), args.id) then
  return nil
end
local refusal = check_room(0)
if refusal then
  return refusal
end
for _, field in ipairs({ 'name', 'cluster_names' }) do
  if args[field] then
    call('HSET', key('bundle', args.id), field, args[field])
  end
end
return true
