-- Webhook deliveries. A delivery holds a copy of its job's final record, so every attempt sends
-- the same body, even after the job has expired.

local RETRY_FOR = 24 * 3600 * 1000

-- Show a delivery's state in the job's record, if that still exists.
local function show_delivery(id, ...)
  if call('EXISTS', key('job', id)) == 1 then
    call('HSET', key('job', id), ...)
  end
end

local function schedule_delivery(id, due)
  call('ZADD', key('deliveries'), due, id)
  show_delivery(id, 'webhook_due', due)
end

local function add_delivery(job)
  local record = call('HGETALL', key('job', job.id))
  call('HSET', key('delivery', job.id), 'retry_until', now + RETRY_FOR, unpack(record))
  schedule_delivery(job.id, now)
  announce({ id = 'deliveries' }, 'changed')
end

local function drop_delivery(id)
  call('ZREM', key('deliveries'), id)
  call('DEL', key('delivery', id))
  call('HDEL', key('job', id), 'webhook_due')
end

-- A caller may delete a job the moment it ends, so the first attempt is still made.
local function stop_retrying_delivery(job)
  if job.webhook_error then
    drop_delivery(job.id)
  elseif job.webhook_due then
    call('HSET', key('delivery', job.id), 'retry_until', 0)
  end
end
