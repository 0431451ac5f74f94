#!lua flags=no-writes

local used, limit = memory()
return {
  call('ZCARD', key('waiting')),
  call('ZCOUNT', key('workers'), '(' .. now, '+inf'),
  call('HGETALL', key('active')),
  call('HGETALL', key('totals')),
  used,
  limit,
}
