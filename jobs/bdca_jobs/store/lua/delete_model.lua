#!lua flags=allow-oom
-- Returns nil if the owner has no such model.

if call('ZREM', key('index', 'models', args.owner), args.id) == 1 then
  forget_key(key('bundle', args.id))
  drop_bundle(args.id)
  return true
end
