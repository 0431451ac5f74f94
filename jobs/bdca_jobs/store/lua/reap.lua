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

-- The job may be what killed its process, so it is not put beside another job again.
local function stop_being_a_guest(job)
  leave_lane(job, 'small')
  call('HDEL', key('job', job.id), 'small', 'guest_bytes')
  job.small = nil
end

local function reap_leases()
  for _, lease in ipairs(due('leases', now)) do
    local id, token = string.match(lease, '(%S+) (%S+)')
    local part = tonumber(call('HGET', key('claims', id), token))
    local job = part and load_job(id)
    call('ZREM', key('leases'), lease)
    if job then
      local lost = call('HINCRBY', parts_key(id), 'lost:' .. part, 1)
      -- Any slot would have to take a cancelled job's last part again, whatever it risks by that.
      local is_given_up = job.cancelling and part == tonumber(job.parts)
      if lost < tonumber(job.max_attempts) and not is_given_up then
        count('retries', 1)
        stop_being_a_guest(job)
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

-- An earlier version ends a claim without knowing of `running`.
local function trim_running()
  for token, entry in pairs(as_table(call('HGETALL', key('running')))) do
    if call('HEXISTS', key('claims', (describe_running(entry))), token) == 0 then
      call('HDEL', key('running'), token)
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
if call('HLEN', key('running')) ~= call('ZCARD', key('leases')) then
  trim_running()
end
adopt_earlier_queue()
call_for_a_worker()
trim_indexes()
