#!lua flags=allow-oom
-- Record how an attempt ended: it succeeded unless there is an `error`. A failed attempt is
-- repeated after `retry_in` milliseconds, if that is given and the time for retries is not over.

local attempt = tonumber(call('HGET', key('delivery', args.id), 'attempt'))
-- A failure is out of date once a later attempt has begun. A success never is.
if not attempt or (args.error and attempt ~= args.attempt) then
  return nil
end

if args.error then
  show_delivery(args.id, 'webhook_error', args.error)
end
if args.retry_in and now < tonumber(call('HGET', key('delivery', args.id), 'retry_until')) then
  schedule_delivery(args.id, now + args.retry_in)
else
  local status = args.error and 'failed' or 'delivered'
  show_delivery(args.id, 'webhook_status', status)
  drop_delivery(args.id)
end
announce({ id = 'deliveries' }, 'changed')
