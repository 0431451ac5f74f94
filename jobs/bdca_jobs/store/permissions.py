"""The Redis commands that the service needs, and the check that its user may run them all.

Redis does not undo a script that fails halfway. So a script that writes first asks whether any
command would be refused, and changes nothing if so.
"""

_COMMANDS_BY_ARGUMENT_COUNT = {
    0: "EXEC INFO MULTI PING TIME",
    1: "DEL EXISTS GET HGETALL HKEYS HLEN LLEN LPOP PERSIST PEXPIRETIME SPOP SRANDMEMBER "
    "SUBSCRIBE UNLINK ZCARD",
    2: "BRPOP DECRBY EVALSHA EXPIRE HDEL HEXISTS HGET HMGET INCRBY LINDEX LPUSH PEXPIRE PEXPIREAT "
    "PUBLISH RPUSH SADD SET SREM ZREM ZSCORE",
    3: "HINCRBY HINCRBYFLOAT HSET LREM ZADD ZRANGE ZRANGEBYSCORE ZREMRANGEBYSCORE ZREVRANGEBYSCORE",
}

COMMANDS = {
    command: count
    for count, commands in _COMMANDS_BY_ARGUMENT_COUNT.items()
    for command in commands.split()
}
"""Each with a number of arguments that it accepts, without which Redis cannot judge it."""
