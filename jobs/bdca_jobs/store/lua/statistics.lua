#!lua flags=no-writes

local waiting, running = {}, {}
for i, owner in ipairs(call('ZRANGE', key('turns', 'all'), 0, -1)) do
  waiting[i] = { owner, call('ZCARD', key('line', 'all', owner)) }
end
for _, entry in pairs(as_table(call('HGETALL', key('running')))) do
  table.insert(running, { select(2, describe_running(entry)) })
end
local used, limit = memory()
return {
  waiting,
  running,
  #live_workers(),
  call('HGETALL', key('active')),
  call('HGETALL', key('totals')),
  used,
  limit,
}
