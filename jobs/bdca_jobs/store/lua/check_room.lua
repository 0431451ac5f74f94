#!lua flags=allow-oom
-- This writes nothing, but is not marked `no-writes`, so that it is refused wherever a write would
-- be: on a replica, on a full disk, or for want of a permission.
return check_room(args.bytes, args.queue)
