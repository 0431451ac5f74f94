#!lua flags=no-writes
-- A model's id, summary and time of creation, or nil if the owner has no such model.

if call('ZSCORE', key('index', 'models', args.owner), args.id) then
  return { args.id, unpack(call('HMGET', key('bundle', args.id), 'document', 'created')) }
end
