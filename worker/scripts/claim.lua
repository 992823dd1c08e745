#!lua flags=allow-oom
-- Gives a worker the plan whose turn it is, and returns its record. An id that RQ has delivered is only a
-- ticket: it woke the worker, and goes back to RQ's queue if another plan is due. A spare worker has none.
local function held_already()
  for _, id in ipairs(redis.call('ZRANGE', stage_index('running'), 0, -1)) do
    if redis.call('HGET', plan_key(id), 'worker') == args.worker then return id end
  end
end

-- A record of a later version is left for a worker that knows it.
local function can_run(plan) return plan and plan.status == 'queued' and KNOWN_FORMATS[plan.format] end

local function first_in(line)
  while true do
    local id = redis.call('ZRANGE', line, 0, 0)[1]
    local plan = id and load(id)
    if plan and plan.status == 'queued' then return plan end
    -- Something else has removed the plan, or a worker of an earlier release has taken it.
    leave_line(line, id or '')
    if not id then return nil end
  end
end

local function due_plan(delivered)
  if can_run(delivered) and not place_of(delivered) then return delivered end
  if args.spare and not short_plan_is_held_up() then return nil end
  for _, line in ipairs(redis.call('ZRANGE', LINES, 0, -1)) do
    local plan = (is_short(line) or not args.spare) and first_in(line)
    if can_run(plan) then return plan end
  end
  return can_run(delivered) and delivered
end

-- The worker asks again if Redis went away before its reply.
local held = held_already()
if held then return redis.call('HGETALL', plan_key(held)) end

local ticket = args.id
-- A full Redis refuses the command with which RQ takes a job.
if args.take then ticket = redis.call('LMOVE', QUEUE, TAKEN, 'LEFT', 'RIGHT') end
local delivered = ticket and load(ticket)
-- Left among the taken jobs, the ticket of a later version goes back at the next sweep.
local is_later = delivered and not KNOWN_FORMATS[delivered.format]
if ticket and not is_later then redis.call('LREM', TAKEN, 0, ticket) end

local plan = due_plan(delivered)
if not plan then return false end
if plan.id ~= ticket then
  redis.call('LREM', QUEUE, 1, plan.id)
  if can_run(delivered) then redis.call('RPUSH', QUEUE, ticket) end
end
if plan.line then begin_turn(plan) end
set_status(plan, 'running')
redis.call('HSET', plan_key(plan.id), 'worker', args.worker, 'started_at', now)
renew_lease(args.worker)
redis.call('HSET', 'rq:worker:' .. args.worker, 'state', 'busy')
return redis.call('HGETALL', plan_key(plan.id))
