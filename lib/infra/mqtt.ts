// biome-ignore-all lint/suspicious/noTemplateCurlyInString: IoT Core fills these in
import { Stack } from 'aws-cdk-lib';
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { CfnTopicRule } from 'aws-cdk-lib/aws-iot';
import type { Construct } from 'constructs';
import { MQTT_FAILURES } from '../aws/deployment.ts';
import { RELAY_COLUMNS } from '../input/relayed.ts';
import { allow, may } from './access.ts';
import { acknowledge } from './conventions.ts';
import type { Storage } from './storage.ts';

/** Puts each message of a topic on the readings stream, with its topic and the time when the broker received it. */
export function defineMqttRule(scope: Construct, topic: string, { readings, failures }: Storage): CfnTopicRule {
  const role = new Role(scope, 'MqttRole', {
    assumedBy: new ServicePrincipal('iot.amazonaws.com', {
      conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } },
    }),
  });
  const grant = allow(role, [
    may('kinesis', ['PutRecord'], readings.streamArn),
    may('s3', ['PutObject'], failures.arnForObjects(`${MQTT_FAILURES}*`)),
  ]);
  acknowledge(role, 'IAM5', 'The keys of failed messages are made at run time, under one prefix.');
  const { roleArn } = role;
  const rule = new CfnTopicRule(scope, 'MqttRule', {
    topicRulePayload: {
      awsIotSqlVersion: '2016-03-23',
      sql: `SELECT ${RELAY_COLUMNS} FROM '${topic}'`,
      actions: [{ kinesis: { roleArn, streamName: readings.streamName, partitionKey: '${topic()}' } }],
      // Without this, IoT Core discards a message that the stream refuses.
      errorAction: {
        s3: { roleArn, bucketName: failures.bucketName, key: MQTT_FAILURES.concat('${timestamp()}-${newuuid()}') },
      },
    },
  });
  grant.applyBefore(rule);
  return rule;
}
