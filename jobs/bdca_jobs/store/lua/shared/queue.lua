-- A job with a part to run stands in its owner's line in the lane `all`, and a small job in the lane
-- `small` too. A line is ordered by priority, and then by when the job joined it. `turns` lists the
-- owners that have a line in a lane, by when each was last served.
--
-- Celery's message only says that there is work, and claim.lua chooses which. It is written in the
-- same script as the line, and each claim leaves another for as long as work remains.

-- A score is the priority's band plus a time in microseconds. Doubles hold all of them exactly.
local BAND = 3e15
local BANDS = { high = 0, normal = BAND, low = 2 * BAND }

local function lanes_of(job)
  return job.small and { 'all', 'small' } or { 'all' }
end

local function call_for_a_worker()
  if call('EXISTS', key('turns', 'all')) == 1 and call('LLEN', key('queue')) == 0 then
    local id = string.format('%d', now_us)
    call('LPUSH', key('queue'), cjson.encode({ body = '[[], {}, {}]', headers = { id = id } }))
  end
end

local function join_line(job, at_front)
  local score = BANDS[job.priority or 'normal'] + (at_front and 0 or now_us)
  for _, lane in ipairs(lanes_of(job)) do
    call('ZADD', key('line', lane, job.owner), score, job.id)
    call('ZADD', key('turns', lane), 'NX', now_us, job.owner)
  end
  call_for_a_worker()
end

local function leave_lane(job, lane)
  local line = key('line', lane, job.owner)
  if call('ZREM', line, job.id) == 1 and call('EXISTS', line) == 0 then
    call('ZREM', key('turns', lane), job.owner)
    if lane == 'all' and call('EXISTS', key('turns', lane), key('waiting')) == 0 then
      call('DEL', key('queue'))
    end
  end
end

local function leave_line(job)
  for _, lane in ipairs(lanes_of(job)) do
    leave_lane(job, lane)
  end
  if job.cancelling then
    call('SREM', key('urgent'), job.id)
  end
end
