"""Finding one server among many, in a time that grows with the logarithm of their number.

A tournament is a binary tree in a list: node i has the children 2i and 2i + 1. With k servers, the nodes from k on are
the servers themselves. Every other node holds the winner of its two children, so node 1 holds the winner of all.

In `by_end` the winner is the server whose phase ends first. In `by_rank` it is the exposed one whose job is last in
rank. That one is needed only when a job may be preempted, so it is brought up to date only then.
"""

from __future__ import annotations

from priooh._simulation.loop.containers import count, pop, push
from priooh._simulation.loop.ranks import FCFS, is_served_behind
from priooh._simulation.loop.state import RESUME, Server, System

WINNER = 1  # the node


def new_tournament(server_count: int) -> list[int]:
    """A tournament of servers that are all idle, and so all equal."""
    nodes = [0] * server_count + list(range(server_count))
    for node in reversed(range(WINNER, server_count)):
        nodes[node] = nodes[2 * node]
    return nodes


def note_change(system: System, server: Server) -> None:
    """Call this whenever one of several servers begins a phase."""
    _update_by_end(system, server)
    if not server.is_stale:
        server.is_stale = True
        push(system.stale_servers, server.index)


def _update_by_end(system: System, server: Server) -> None:
    nodes = system.by_end
    servers = system.servers
    winner = server.index
    earliest = server.until
    node = system.status.server_count + server.index
    while node > WINNER:
        rival = nodes[node ^ 1]  # the other child of the same parent
        rival_end = servers[rival].until
        if rival_end < earliest:
            winner = rival
            earliest = rival_end
        node //= 2
        if winner == nodes[node] and winner != server.index:
            return  # another server wins here as before, so nothing above changes
        nodes[node] = winner


def last_in_rank(system: System) -> Server:
    """The exposed server whose job is last in rank. If none is exposed, it is any server."""
    while count(system.stale_servers):
        server = system.servers[pop(system.stale_servers)]
        _update_by_rank(system, server)
        # A discipline such as srpt lets the jobs that work overtake one that resumes. So its matches are played anew.
        if server.is_exposed and server.phase == RESUME and system.classes[server.kind].discipline != FCFS:
            push(system.servers_in_hand, server.index)
        else:
            server.is_stale = False
    while count(system.servers_in_hand):
        push(system.stale_servers, pop(system.servers_in_hand))
    winner: Server = system.servers[system.by_rank[WINNER]]
    return winner


def _update_by_rank(system: System, server: Server) -> None:
    nodes = system.by_rank
    node = (system.status.server_count + server.index) // 2
    while node >= WINNER:
        left = system.servers[nodes[2 * node]]
        right = system.servers[nodes[2 * node + 1]]
        right_wins = right.is_exposed and (not left.is_exposed or is_served_behind(system, right, left))
        winner = right.index if right_wins else left.index
        if winner == nodes[node] and winner != server.index:
            return  # another server wins here as before, so nothing above changes
        nodes[node] = winner
        node //= 2
