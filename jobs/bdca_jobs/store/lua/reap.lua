#!lua flags=allow-oom
-- The reaper recovers from lost workers and lost messages.
-- Any process may run it at any time; each run does a bounded amount of work.

local BATCH = 500

local function due(name, deadline)
  return call('ZRANGEBYSCORE', key(name), '-inf', deadline, 'LIMIT', 0, BATCH)
end

-- Whether Redis has been answering for a while. A lease that ran out during an outage does not mean
-- that its worker is dead, so after an outage the workers get time to renew their leases.
local function is_steady()
  call('SET', key('steady'), now, 'NX')
  call('PEXPIRE', key('steady'), math.floor(args.lease / 2))
  return now - call('GET', key('steady')) >= args.lease / 3
end

local function reap_leases()
  for _, lease in ipairs(due('leases', now)) do
    local id, token = string.match(lease, '(%S+) (%S+)')
    local part = tonumber(call('HGET', key('claims', id), token))
    local job = part and load_job(id)
    call('ZREM', key('leases'), lease)
    if job then
      local lost = call('HINCRBY', parts_key(id), 'lost:' .. part, 1)
      if lost < tonumber(job.max_attempts) then
        count('retries', 1)
        requeue_part(job, token, part)
      elseif job.cancelling then
        end_job(job, 'cancelled', {})
      else
        fail(job, 'worker_lost', 'the process running this job died or stopped answering on each '
          .. 'of ' .. lost .. ' attempts; the job may need more memory than a worker has')
      end
    end
  end
end

-- Combining a cancelled job's outputs takes a worker. With none alive, the job ends without them.
local function end_unattended_cancels()
  local urgent = call('SRANDMEMBER', key('urgent'), BATCH)
  if #urgent > 0 and #live_workers() == 0 then
    for _, id in ipairs(urgent) do
      local job = load_job(id)
      if job then
        end_job(job, 'cancelled', {})
      end
    end
  end
end

-- The queue is in order of sending, so a waiting job that is older than its front has lost its
-- message. That message may only be on its way to a worker; a second one does no harm.
local function resend_lost_messages()
  local front = call('LINDEX', key('queue'), -1)
  local deadline = front and '(' .. (string.match(front, '"sent": ?(%d+)') or 0) or '+inf'
  local lost = due('waiting', deadline)
  for i = #lost, 1, -1 do
    local job = load_job(lost[i])
    if job then
      schedule(job, true)
    else
      call('ZREM', key('waiting'), lost[i])
    end
  end
end

local function trim_indexes()
  for _, entry in ipairs(due('expiry', now)) do
    local id, index = string.match(entry, '(%S+) (.+)')
    remove_from_index(index, id)
  end
end

if is_steady() then
  reap_leases()
  end_unattended_cancels()
end
resend_lost_messages()
trim_indexes()
