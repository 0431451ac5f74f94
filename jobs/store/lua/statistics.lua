#!lua flags=no-writes

local used, limit = memory()
return {
  call('ZCARD', key('waiting')),
  call('ZCOUNT', workers_key(), '(' .. now, '+inf'),
  call('HGETALL', key('active')),
  call('HGETALL', key('totals')),
  used,
  limit,
}
