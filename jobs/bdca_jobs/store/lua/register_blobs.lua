#!lua flags=allow-oom
-- Add listed blobs to the register. `complete_for` ends a listing, and says when the next is due.

register_blobs(args.blobs)
if args.complete_for then
  call('SET', key('listed'), 1, 'PX', args.complete_for)
end
