export { UsageStatsPipeline } from './pipeline.ts';
export type { UsageStatsPipelineProps } from './props.ts';
