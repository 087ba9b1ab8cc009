import type { Ports } from '../core/ports.ts';
import type { Alert } from '../core/wire/alerts.ts';
import type { StatePorts } from '../state/index.ts';

/** One message to one channel. Without alerts, it is a ping. */
export interface Notice {
  /** The same on every attempt. */
  readonly id: string;
  readonly createdAt: number;
  readonly alerts: readonly Alert[];
}

export interface Courier {
  /** Resolves once the receiver has the notice. It rejects within seconds, with a message that holds no secret. */
  send(channel: string, notice: Notice): Promise<void>;
}

/** For small documents alone. */
export type TablePorts = Pick<Ports, 'table' | 'host'>;

/** For whoever changes rules or alerts. */
export type AlertPorts = StatePorts & { readonly alerter: Pick<Ports['alerter'], 'wake'> };

export type AlerterPorts = StatePorts &
  Pick<Ports, 'alerter' | 'readings' | 'results' | 'lake'> & { readonly courier: Courier };
