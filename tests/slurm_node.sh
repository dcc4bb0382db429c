#!/bin/sh
# Runs a command beside a real one-node Slurm: slurm_node.sh STATE-FOLDER COMMAND...
# It must be process 1 of new network, mount and process namespaces. So the node has only
# loopback, the machine's own Slurm config stays as it is, and the daemons end with the command.
set -eu
[ $$ -eq 1 ] || { echo "start this through: unshare --net --mount --pid --fork" >&2; exit 2; }
state=$1
shift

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
AccountingStorageType=accounting_storage/none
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
slurmctld
slurmd -N localhost
tries=0
until [ "$(sinfo --noheader --format=%t)" = idle ]; do
    [ $((tries += 1)) -lt 60 ] || { cat "$state"/slurm*.log >&2; exit 1; }
    sleep 0.5
done

timeout -k 10 600 "$@"
