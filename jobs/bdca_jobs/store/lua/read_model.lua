#!lua flags=no-writes
-- A model's id, summary, time of creation and later names, or nil if the owner has no such model.

if call('ZSCORE', key('index', 'models', args.owner), args.id) then
  return describe_model(args.id)
end
