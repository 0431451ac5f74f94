#!lua flags=no-writes
return call('ZRANGEBYSCORE', workers_key(), '(' .. now, '+inf')
