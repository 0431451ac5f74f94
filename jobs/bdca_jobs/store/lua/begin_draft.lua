#!lua flags=allow-oom
-- Protect a blob from the collector before its first byte is written. Names are never reused.

call('SET', key('draft', args.blob), 1, 'PX', args.lasts)
register_blobs({ args.blob })
