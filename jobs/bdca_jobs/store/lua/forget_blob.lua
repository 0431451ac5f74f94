#!lua flags=allow-oom
call('ZREM', key('blobs'), args.blob)
