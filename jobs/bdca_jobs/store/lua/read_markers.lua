#!lua flags=no-writes
return { call('GET', key('namespace')), call('ZRANGEBYSCORE', key('markers'), '(' .. now, '+inf') }
