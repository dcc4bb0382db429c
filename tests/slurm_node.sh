#!/bin/sh
# Runs a command beside a real one-node Slurm: slurm_node.sh [--accounting] STATE-FOLDER COMMAND...
# It must be process 1 of new network, mount and process namespaces. So the node has only
# loopback, the machine's own Slurm config stays as it is, and the daemons end with the command.
set -eu
[ $$ -eq 1 ] || { echo "start this through: unshare --net --mount --pid --fork" >&2; exit 2; }
accounting=none
[ "$1" != --accounting ] || { accounting=slurmdbd; shift; }
state=$1
shift

wait_until() {
    tries=0
    until "$@" >/dev/null 2>&1; do
        [ $((tries += 1)) -lt 120 ] || { cat "$state"/*.log >&2; exit 1; }
        sleep 0.5
    done
}

ip link set lo up
ip address add 127.0.0.2/8 dev lo  # name look-up fails with 127.0.0.1 alone
mkdir -p "$state/etc" "$state/spool" "$state/controller"
cat >"$state/etc/slurm.conf" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
AccountingStorageType=accounting_storage/$accounting
AccountingStorageHost=localhost
AccountingStoragePass=$state/munge.socket
JobCompType=jobcomp/filetxt
JobCompLoc=$state/completed.txt
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=short Nodes=localhost Default=YES MaxTime=60 State=UP
CONF
# Job steps do not inherit SLURM_CONF, so the config has to be in the default place.
mount --bind "$state/etc" /etc/slurm

mungekey --create --keyfile "$state/munge.key"
munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munge.pid" --log-file "$state/munge.log" --seed-file "$state/munge.seed"
if [ $accounting = slurmdbd ]; then
    database="--no-defaults --user=root --datadir=$state/database"
    mariadb-install-db $database --auth-root-authentication-method=normal >/dev/null
    mariadbd $database --socket="$state/database.socket" --bind-address=127.0.0.1 2>"$state/database.log" &
    wait_until mariadb-admin --no-defaults --socket="$state/database.socket" ping
    cat >"$state/etc/slurmdbd.conf" <<CONF
DbdHost=localhost
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
PidFile=$state/slurmdbd.pid
LogFile=$state/slurmdbd.log
CONF
    chmod 600 "$state/etc/slurmdbd.conf"
    slurmdbd
    wait_until sacctmgr --noheader list cluster
fi
slurmctld
slurmd -N localhost
wait_until sh -c '[ "$(sinfo --noheader --format=%t)" = idle ]'

timeout -k 10 "${SLURM_NODE_SECONDS:-600}" "$@"
