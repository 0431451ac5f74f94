#!lua flags=allow-oom
-- The first process to ask in each period collects. It also lists the blob store, if that is due.

if call('SET', key('collector'), 1, 'NX', 'PX', args.period) then
  return call('EXISTS', key('listed')) == 1 and 'collect' or 'list'
end
