#!lua flags=no-writes
return check_room(args.bytes, args.queue)
