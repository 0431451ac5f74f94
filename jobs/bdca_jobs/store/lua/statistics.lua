#!lua flags=no-writes

local used, limit = memory()
return {
  call('ZCARD', key('waiting')),
  #live_workers(),
  call('HGETALL', key('active')),
  call('HGETALL', key('totals')),
  used,
  limit,
}
