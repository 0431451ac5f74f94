#!lua flags=allow-oom
-- Returns nil if the owner has no such model.

if call('ZREM', key('index', 'models', args.owner), args.id) == 1 then
  drop_bundle(args.id)
  return true
end
