#!lua flags=no-writes
return lack_of_room(args.bytes, args.max_queued)
