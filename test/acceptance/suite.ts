import { alertTests } from './alerts.ts';
import { analyticsTests } from './analytics.ts';
import { boardTests } from './boards.ts';
import { changeTests } from './changes.ts';
import { deletionTests } from './deletions.ts';
import { deviceTests } from './devices.ts';
import { estimateTests } from './estimates.ts';
import { exportTests } from './exports.ts';
import { forgettingTests } from './forgetting.ts';
import { formulaTests } from './formulas.ts';
import { forwardingTests } from './forwarding.ts';
import { kindTests } from './kinds.ts';
import { labelTests } from './labels.ts';
import { liveAnswerTests } from './live-answers.ts';
import { mainJobTests } from './main-job.ts';
import { operationsTests } from './operations.ts';
import { seriesTests } from './series.ts';
import { settingTests } from './settings.ts';
import type { Target } from './target.ts';

/** What users count on, through the public interfaces alone. The same suite runs against every kind of target. */
export function acceptanceSuite(target: () => Target) {
  mainJobTests(target);
  liveAnswerTests(target);
  deletionTests(target);
  changeTests(target);
  forgettingTests(target);
  kindTests(target);
  labelTests(target);
  seriesTests(target);
  formulaTests(target);
  boardTests(target);
  settingTests(target);
  exportTests(target);
  estimateTests(target);
  deviceTests(target);
  alertTests(target);
  analyticsTests(target);
  forwardingTests(target);
  operationsTests(target);
}
