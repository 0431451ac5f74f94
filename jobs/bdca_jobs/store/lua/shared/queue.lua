-- A job has at most one message in Celery's queue, however many of its parts wait. Messages are
-- written here, in the same script as the record, so the two cannot disagree. Celery takes
-- them from the right.

local function withdraw_message(job)
  if call('ZREM', key('waiting'), job.id) == 1 then
    call('LREM', key('queue'), 1, job.message)
  end
  call('SREM', key('urgent'), job.id)
end

local function publish(job, to_front)
  local sent = to_front and 0 or now
  local message_id = job.id .. '-' .. call('HINCRBY', key('job', job.id), 'messages', 1)
  job.message = cjson.encode({
    body = '[["' .. job.id .. '"], {}, {}]',
    ['content-type'] = 'application/json',
    ['content-encoding'] = 'utf-8',
    headers = { task = TASK, id = message_id, sent = sent },
    properties = {
      delivery_tag = message_id,
      delivery_info = { exchange = '', routing_key = key('queue') },
    },
  })
  call('HSET', key('job', job.id), 'message', job.message)
  call('ZADD', key('waiting'), sent, job.id)
  call(to_front and 'RPUSH' or 'LPUSH', key('queue'), job.message)
end
