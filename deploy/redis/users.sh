#!/bin/sh
# Prints the server's ACL file, for the universes in ESG_UNIVERSES.
# Each role's password comes from its variable, and only its hash is printed.
set -euf

digest() { printf %s "$1" | sha256sum | cut -d' ' -f1; }
admin=$(digest "${ESG_ADMIN_PASSWORD:?}")
worker=$(digest "${ESG_WORKER_PASSWORD:?}")
producer=$(digest "${ESG_PRODUCER_PASSWORD:?}")
consumer=$(digest "${ESG_CONSUMER_PASSWORD:?}")
monitor=$(digest "${ESG_MONITOR_PASSWORD:?}")

# Each universe by name: a pattern such as esg:*:events would match keys of stored state too.
events='' load='' signals='' latest='' readable='' appended='' notes='' turn='' custody=''
for universe in $(echo "${ESG_UNIVERSES:-default}" | tr , ' '); do
  case $universe in
    *[!A-Za-z0-9_.-]*) echo "ESG_UNIVERSES: $universe cannot name a universe" >&2; exit 1 ;;
  esac
  events="$events %W~esg:$universe:events"
  load="$load %R~esg:$universe:meta %R~esg:$universe:pressure"
  signals="$signals ~esg:$universe:signals:*"
  latest="$latest %R~esg:$universe:latest:*"
  readable="$readable %R~esg:$universe:*"
  appended="$appended ~esg:$universe:events ~esg:$universe:deliveries"
  notes="$notes ~esg:$universe:deliveries:notes ~esg:$universe:deliveries:undone"
  notes="$notes ~esg:$universe:files ~esg:$universe:files:unplaced"
  turn="$turn ~esg:$universe:files:turn"
  custody="$custody ~esg:$universe:custody"
done

connect='+@connection -@dangerous +multi +exec +discard'
groups='+xgroup|create +xgroup|createconsumer +xreadgroup +xack +xclaim +xautoclaim +xpending'
streams='+xread +xrange +xrevrange +xlen +xinfo'

# Nobody can log in as `default`. It keeps its rights because Redis 7.0 replays the append-only
# file's transactions as that user, and without them would drop every event at a restart.
cat <<EOF
user default off ~* &* +@all
user admin on #$admin ~* &* +@all
user worker on #$worker ~* &* +@all -@dangerous +info +config|get
user producer on #$producer $connect +xadd +xlen$events (+hget +hmget$load)
user consumer on #$consumer $connect $groups $streams +hget +hgetall +hscan$signals$latest
user monitor on #$monitor $connect +@read -@dangerous +info +time %R~esg:*
EOF

# The analyst is optional. Each bracket allows its commands on its own keys only. A script must be
# allowed every key that it names, but each command in it is checked again as if it were sent alone.
if [ -n "${ESG_ANALYST_PASSWORD:-}" ]; then
  echo "user analyst on #$(digest "$ESG_ANALYST_PASSWORD")" \
    "$connect +@read -@dangerous +info +time +script|load$readable" \
    "(+xadd$appended) (+hset +hdel$notes) (+set +pexpire$turn)" \
    "(+evalsha$appended$notes$turn$custody)"
fi
