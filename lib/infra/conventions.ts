// Rules that all the constructs follow: names, fixed logical ids, and cdk-nag acknowledgements.
import { type CfnResource, Names, type RemovalPolicy, Stack, Token, Validations } from 'aws-cdk-lib';
import { QueueEncryption } from 'aws-cdk-lib/aws-sqs';
import type { IConstruct } from 'constructs';

export const SECURED_QUEUE = { encryption: QueueEncryption.SQS_MANAGED, enforceSSL: true };

/** Declares a finding of cdk-nag's AWS Solutions pack as intended, for users who run it on their app. */
export function acknowledge(construct: IConstruct, rule: string, reason: string): void {
  Validations.of(construct).acknowledge({ id: `AwsSolutions-${rule}`, reason });
}

export function alphanumeric(text: string): string {
  return text.replace(/[^A-Za-z0-9]/g, '');
}

/** A name in lower case that no other deployment in the account and region has, since no two stacks share a name. */
export function uniqueName(scope: IConstruct, id: string): string {
  const stack = Stack.of(scope);
  const stackName = Token.isUnresolved(stack.stackName) ? Names.uniqueId(stack) : stack.stackName;
  return (id === 'Windrow' ? stackName : `${stackName}_${id}`).toLowerCase().replace(/[^a-z0-9]/g, '_');
}

/** Marks a resource as holding data, under a name that must never change. */
export type Keep = <Kept extends IConstruct>(name: string, construct: Kept) => Kept;

/**
 * Makes a `Keep` that fixes a resource's logical id and sets its removal policy. CloudFormation replaces a resource
 * whose logical id changes, and the CDK's own ids change when a construct moves.
 */
export function keeper(id: string, policy: RemovalPolicy): Keep {
  return (name, construct) => {
    const resource = (construct.node.defaultChild ?? construct) as CfnResource;
    resource.overrideLogicalId(alphanumeric(id + name));
    resource.applyRemovalPolicy(policy);
    return construct;
  };
}
